//! The commands that work on decoded tables with polars. A build without it knows them, and says how to get them.

pub mod align;
pub mod report;

#[cfg(not(feature = "analysis"))]
pub fn absent<T>(_: T) -> crate::Result<()> {
    Err(crate::Error::usage(
        "this build has no `align` and `report`. To get them, build canmill without `--no-default-features`",
    ))
}
