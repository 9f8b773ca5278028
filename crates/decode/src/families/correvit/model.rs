//! The models.

use canmill_layout::BuiltIn;

use crate::family::{Model, model};

static BUILT_IN: BuiltIn = BuiltIn { settings: Vec::new, apply: |_| Ok(()) };

pub static L: Model = model!("correvit-l", &BUILT_IN);
pub static S: Model = model!("correvit-s", &BUILT_IN);
pub static HS_CE: Model = model!("correvit-hs-ce", &BUILT_IN);
pub static H_CE: Model = model!("correvit-h-ce", &BUILT_IN);
pub static LF: Model = model!("correvit-lf", &BUILT_IN);
pub static SF: Model = model!("correvit-sf", &BUILT_IN);
