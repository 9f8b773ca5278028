//! Writes tables as Parquet, CSV and Arrow, layouts as DBC, and frames as logs.
