//! What can go wrong.

use arrow::error::ArrowError;

/// Any error of a [`Tables`](crate::Tables) implementation.
pub type BoxError = Box<dyn std::error::Error + Send + Sync>;

/// Why a table could not be aligned, runs measured or a report made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its variant and fields mean")]
pub enum Error {
    #[error("`{text}` is not a valid {what}: {reason}")]
    BadValue { what: &'static str, text: String, reason: &'static str },

    #[error("no signals were chosen; give at least one glob on source.table.column, or `*` for all")]
    NoSignals,

    #[error("no signal matches `{glob}`; {hint}")]
    NoMatch { glob: String, hint: String },

    #[error("there is no table `{name}` to align on; {hint}")]
    NoSuchTable { name: String, hint: String },

    #[error("`{name}` names two different things in this log; rename one of their sources")]
    Ambiguous { name: String },

    #[error("{table} has rows from several channels ({found}); choose one of them with the channel option")]
    SeveralChannels { table: String, found: String },

    #[error(
        "{table} has rows from several source addresses ({found}); \
         choose one of them with the source address option"
    )]
    SeveralSenders { table: String, found: String },

    #[error(
        "{table} has rows for several destination addresses ({found}); \
         choose one of them with the destination address option"
    )]
    SeveralDestinations { table: String, found: String },

    #[error("{table} has no rows from that source address to that destination address")]
    NoSuchPair { table: String },

    #[error(
        "the aligned table would have {rows} rows and need {:.1} GB, over the limit of {:.1} GB; \
         choose a longer step or fewer signals, or decode a shorter part of the log",
        *bytes as f64 / 1e9,
        *limit as f64 / 1e9
    )]
    TooLarge { rows: u128, bytes: u128, limit: u64 },

    #[error("`{name}` matches several signals ({found}); name one")]
    SeveralSignals { name: String, found: String },

    #[error("there is no speed of a vehicle: {found}")]
    NoSpeed { found: String },

    #[error("{signal} cannot be the {role}: {found}")]
    Unfit { signal: String, role: &'static str, found: String },

    #[error("{table} has no timestamps, so it cannot be aligned or measured")]
    NoTime { table: String },

    #[error("cannot read {table}: {cause}")]
    Read { table: String, cause: BoxError },

    #[error("the computation failed: {0}")]
    Compute(BoxError),

    #[error("cancelled")]
    Cancelled,
}

impl Error {
    /// Whether the options are at fault, as opposed to the data or the machine.
    pub fn is_usage(&self) -> bool {
        !matches!(self, Self::NoTime { .. } | Self::Read { .. } | Self::Compute(_) | Self::Cancelled)
    }

    pub(crate) fn arrow(error: ArrowError) -> Self {
        Self::Compute(error.into())
    }
}
