//! The model.

use canmill_layout::BuiltIn;

use crate::family::{Model, model};

static BUILT_IN: BuiltIn = BuiltIn { settings: Vec::new, apply: |_| Ok(()) };

pub static MODEL: Model = model!("usboard-uss4", &BUILT_IN);
