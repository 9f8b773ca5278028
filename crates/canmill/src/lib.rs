//! Turns CAN logs (candump, ASC, BLF) into Parquet tables and writes DBC files.
