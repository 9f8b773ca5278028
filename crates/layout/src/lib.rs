//! What a CAN device or a DBC file says: frames, signals and counters.
