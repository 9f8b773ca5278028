//! How often each signal of a table said "error" or "not available".

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::plan::TablePlan;

/// The values are counted by whichever threads make the columns, so the counts are final only once every
/// chunk's columns have been made.
#[derive(Debug)]
pub struct NullCounts {
    plan: Arc<TablePlan>,
    /// One for each field of the schema.
    counts: Vec<AtomicU64>,
}

impl NullCounts {
    /// `None` unless a signal of the table has such codes.
    pub(super) fn new(plan: &Arc<TablePlan>) -> Option<Arc<Self>> {
        let frame = &plan.source.layout().frames[plan.table().rows[0].parts[0].frame];
        let has_codes = frame.signals.iter().any(|signal| !signal.unavailable.is_empty());
        let counts = || plan.recipes.iter().map(|_| AtomicU64::new(0)).collect();
        has_codes.then(|| Arc::new(Self { plan: plan.clone(), counts: counts() }))
    }

    pub(super) fn add(&self, column: usize, count: usize) {
        self.counts[column].fetch_add(count as u64, Ordering::Relaxed);
    }

    /// The table's name.
    pub fn table(&self) -> &str {
        &self.plan.heading.table
    }

    /// The name and the count of each column that had any.
    pub fn by_column(&self) -> impl Iterator<Item = (&str, u64)> {
        let names = self.plan.heading.schema.fields().iter().map(|field| field.name().as_str());
        let counts = self.counts.iter().map(|count| count.load(Ordering::Relaxed));
        names.zip(counts).filter(|(_, count)| *count > 0)
    }
}
