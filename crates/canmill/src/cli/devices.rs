//! `canmill devices`.

use std::path::PathBuf;

use canmill_decode::builtin;

use super::model_page::describe;
use super::{markdown, terminal};
use crate::Result;
use crate::config::Catalog;

/// List the built-in models, or show one model's settings, frames and columns
#[derive(clap::Args)]
#[command(after_help = r#"Examples:
  canmill devices
  canmill devices correvit-s
  canmill devices "temposonics-c207,magnets=3,resolution_um=5"
  canmill devices --layout wheel.toml"#)]
pub struct DevicesArgs {
    /// A model, with any settings
    #[arg(value_name = "MODEL[,KEY=VALUE...]")]
    model: Option<String>,
    /// A device model of your own, which is checked and shown
    #[arg(long, value_name = "FILE.toml")]
    layout: Vec<PathBuf>,
}

pub fn run(args: DevicesArgs) -> Result<()> {
    let catalog = Catalog::of_models(&args.layout)?;
    let text = match &args.model {
        Some(with_settings) if with_settings.contains(',') => {
            describe(&catalog.parse_device(with_settings)?.layout)?
        }
        Some(name) => describe(catalog.model(name)?)?,
        None if catalog.models.is_empty() => list_built_in(),
        None => catalog.models.iter().map(describe).collect::<Result<Vec<_>>>()?.join("\n"),
    };
    terminal::print(&text)
}

fn list_built_in() -> String {
    markdown::table(
        ["model", "device"],
        builtin::all().map(|model| [model.model.clone(), model.title.clone()]),
    )
}
