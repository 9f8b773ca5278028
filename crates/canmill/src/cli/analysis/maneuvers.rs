//! `canmill maneuvers`.

use std::path::PathBuf;

#[cfg(not(feature = "analysis"))]
pub use super::absent as run;
use super::{SenderArgs, table_extensions};
#[cfg(feature = "analysis")]
pub use present::run;

/// Find braking and acceleration runs in decoded logs, and give their time and distance
#[derive(clap::Args)]
#[command(after_help = r#"Without a range or a trigger, it lists the hard stops and the launches from rest.

Examples:
  canmill maneuvers decoded/drive
  canmill maneuvers decoded/drive --brake 100-0 --accelerate 0-60mph
  canmill maneuvers decoded/drive --trigger car.Pedals.BrakeSwitch
  canmill maneuvers decoded --brake 100-0 -o stops.csv"#)]
pub struct ManeuversArgs {
    /// One log's output folder, or a folder of them
    #[arg(required = true, value_name = "RUN")]
    runs: Vec<PathBuf>,
    #[command(flatten)]
    choice: RunChoice,
    #[command(flatten)]
    senders: SenderArgs,
    #[arg(short, long, value_name = "FILE")]
    #[arg(help = format!("Write the runs to a {} file, or with - as CSV to standard output", table_extensions()))]
    output: Option<PathBuf>,
    /// Replace the file even if canmill did not write it, or it was edited
    #[arg(long)]
    force: bool,
}

/// Which runs to find, and in which signals.
#[derive(clap::Args)]
pub struct RunChoice {
    /// Find braking runs between these speeds, in km/h or as in 60-0mph; repeatable
    #[arg(long, value_name = "FROM-TO")]
    brake: Vec<String>,
    /// Find acceleration runs between these speeds, like 0-100; repeatable
    #[arg(long, value_name = "FROM-TO")]
    accelerate: Vec<String>,
    /// The speed, as source.table.column [default: an optical sensor's, or the likeliest by unit and name]
    #[arg(long, value_name = "SIGNAL")]
    speed: Option<String>,
    /// The unit of --speed, if its database gives none or a wrong one: km/h, mph, m/s or kn
    #[arg(long, value_name = "UNIT", requires = "speed")]
    speed_unit: Option<String>,
    /// The distance travelled [default: the optical sensor's, or the integral of the speed]
    #[arg(long, value_name = "SIGNAL")]
    distance: Option<String>,
    /// Start each stop where this signal comes on, or where it meets a condition as in "car.Brake.Pressure>5"
    #[arg(long, value_name = "SIGNAL")]
    trigger: Option<String>,
}

#[cfg(feature = "analysis")]
mod present {
    use std::collections::HashSet;
    use std::path::{Path, PathBuf};

    use canmill_analysis::Error as AnalysisError;

    use super::{ManeuversArgs, RunChoice, SenderArgs};
    use crate::cli::analysis::{printing, table_output};
    use crate::cli::bar::Bar;
    use crate::cli::{terminal, wildcards};
    use crate::output::litter;
    use crate::summary::is_output;
    use crate::wording::count;
    use crate::{Error, ErrorKind, ManeuverOptions, Maneuvers, Result, Run, SpeedRange, log_names, paths};

    impl RunChoice {
        pub(in crate::cli::analysis) fn options(&self, senders: SenderArgs) -> Result<ManeuverOptions> {
            let ranges = |texts: &[String]| -> std::result::Result<Vec<SpeedRange>, AnalysisError> {
                texts.iter().map(|text| text.parse()).collect()
            };
            let mut options = ManeuverOptions::default();
            options.brake = ranges(&self.brake)?;
            options.accelerate = ranges(&self.accelerate)?;
            options.speed = self.speed.clone();
            options.speed_unit = self.speed_unit.clone();
            options.distance = self.distance.clone();
            options.trigger = self.trigger.clone();
            options.channels = senders.channel;
            options.source_addresses = senders.source_address;
            options.destination_addresses = senders.destination_address;
            options.check()?;
            Ok(options)
        }
    }

    pub fn run(args: ManeuversArgs) -> Result<()> {
        let output = args
            .output
            .as_deref()
            .map(|path| table_output::TableOutput::new(path, args.force))
            .transpose()?;
        let options = args.choice.options(args.senders)?;

        let given = wildcards::expand(args.runs);
        let mut folders: Vec<PathBuf> = given.iter().flat_map(|path| outputs_in(path)).collect();
        // A log that is named twice would count twice in the means.
        let mut seen = HashSet::new();
        folders.retain(|folder| seen.insert(folder.canonicalize().unwrap_or_else(|_| folder.clone())));
        let is_campaign = folders != given || folders.len() > 1;
        let measured = measure(&folders, &options, is_campaign)?;
        let logs: Vec<(&str, &Maneuvers)> =
            measured.logs.iter().map(|(name, found)| (name.as_str(), found)).collect();

        let to_stream = args.output.as_deref().is_some_and(paths::is_stream);
        if !to_stream {
            terminal::print(&printing::signals(&logs))?;
        }
        if let Some(output) = &output {
            let table = if is_campaign { Maneuvers::campaign_table(&logs)? } else { logs[0].1.table()? };
            output.write(&table, &count(table.num_rows() as u64, "run"))?;
        } else {
            terminal::print(&printing::runs(&logs, is_campaign))?;
        }
        if !to_stream {
            terminal::print(&printing::like_runs(&logs))?;
        }
        match measured.unreadable {
            0 => Ok(()),
            failed => Err(Error::failed(format!("{} could not be read", count(failed, "log")))),
        }
    }

    /// The output folders within a folder. Any other path stands for itself.
    fn outputs_in(path: &Path) -> Vec<PathBuf> {
        let is_shown = |inner: &PathBuf| !litter::is_hidden(&log_names::file_name(inner));
        let mut inner: Vec<PathBuf> =
            paths::entries(path).filter(is_shown).filter(|inner| is_output(inner)).collect();
        if is_output(path) || inner.is_empty() {
            return vec![path.to_owned()];
        }
        inner.sort_by_cached_key(|folder| log_names::natural_key(folder));
        inner
    }

    struct Measured {
        /// The name of each log, and its runs. There is at least one.
        logs: Vec<(String, Maneuvers)>,
        unreadable: u64,
    }

    /// In a campaign, a log that lacks a signal or cannot be read is reported, and the rest go on.
    fn measure(folders: &[PathBuf], options: &ManeuverOptions, is_campaign: bool) -> Result<Measured> {
        let mut measured = Measured { logs: Vec::new(), unreadable: 0 };
        let mut errors = Vec::new();
        for (folder, name) in folders.iter().zip(names(folders)) {
            let found = Run::open(folder).and_then(|run| {
                run.maneuvers(options, &Bar::hidden()).map_err(|error| error.within(folder.display()))
            });
            match found {
                Ok(found) => measured.logs.push((name, found)),
                Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
                Err(error) => errors.push(error),
            }
        }
        // If no log has the signal, the option is at fault, and one message says it.
        if measured.logs.is_empty() {
            return Err(errors.remove(0));
        }
        for error in errors {
            if error.kind() == ErrorKind::Usage {
                terminal::warning(format_args!("left out {error}"));
            } else {
                terminal::error(error);
                measured.unreadable += 1;
            }
        }
        printing::warnings(&measured.logs, is_campaign).into_iter().for_each(terminal::warning);
        Ok(measured)
    }

    /// The name of each folder, or its whole path if two have one name.
    fn names(folders: &[PathBuf]) -> Vec<String> {
        let names: Vec<String> = folders.iter().map(|folder| log_names::file_name(folder)).collect();
        let distinct: HashSet<&String> = names.iter().collect();
        if distinct.len() == names.len() {
            return names;
        }
        folders.iter().map(|folder| folder.display().to_string()).collect()
    }
}
