//! Decodes batches of CAN frames into Arrow tables and events.
