//! Aligned tables, statistics and the HTML report for decoded CAN logs.
