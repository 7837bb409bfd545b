//! `topup recipe`: starts a recipe, and runs its samples.

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, ensure};
use platform_core::{Recipe, Trial, decode_text};
use topup_config::RecipeFolder;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write a commented recipe to start from, as NAME.toml in the folder of recipes
    New {
        /// What channels will give as their `platform`
        name: String,
        /// Start from a copy of this built-in recipe
        #[arg(long, value_name = "PLATFORM", value_parser = built_in_names())]
        from: Option<String>,
    },
    /// Run recipes' samples and show each signed text; exits 1 if one fails
    Test {
        /// Names or files; without any, every recipe in the folder
        recipes: Vec<String>,
    },
}

fn built_in_names() -> Vec<&'static str> {
    Recipe::BUILT_IN.iter().map(|(name, _)| *name).collect()
}

fn built_in_text(name: &str) -> Option<&'static str> {
    let found = Recipe::BUILT_IN.iter().find(|(known, _)| *known == name);
    found.map(|(_, text)| *text)
}

pub fn run(command: Command, config: &Path) -> anyhow::Result<ExitCode> {
    let folder = RecipeFolder::of(config)?;
    match command {
        Command::New { name, from } => {
            // A file named after a built-in recipe replaces that recipe at once, for running channels too. So it starts
            // as a copy of the built-in one.
            let text = built_in_text(from.as_deref().unwrap_or(&name));
            create(&folder, &name, text.unwrap_or(Recipe::EXAMPLE))
        }
        Command::Test { recipes } => test(&folder, recipes),
    }
}

fn create(folder: &RecipeFolder, name: &str, text: &str) -> anyhow::Result<ExitCode> {
    Recipe::check_name(name)?;
    let path = folder.file_for(name);
    let shown = path.display();
    ensure!(
        !path.exists(),
        "{shown} exists already; edit it, or choose another name"
    );
    let write = || {
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        let mut file = OpenOptions::new()
            .write(true)
            .create_new(true)
            .open(&path)?;
        file.write_all(text.as_bytes())
    };
    write().with_context(|| format!("cannot write {shown}"))?;
    super::print(|out| {
        writeln!(
            out,
            "Wrote {shown}. Change it to say what the platform's document says, then:"
        )?;
        writeln!(
            out,
            "\n  topup recipe test {name}\n\nA channel uses it with platform = \"{name}\"."
        )
    })?;
    Ok(ExitCode::SUCCESS)
}

fn test(folder: &RecipeFolder, mut names: Vec<String>) -> anyhow::Result<ExitCode> {
    if names.is_empty() {
        names.extend(folder.files().iter().map(|file| file.display().to_string()));
        let place = folder.file_for("NAME");
        ensure!(
            !names.is_empty(),
            "there is no {}; write one with `topup recipe new NAME`",
            place.display()
        );
    }
    let (mut passed, mut failed) = (0, 0);
    for name in &names {
        let (place, recipe) = load(folder, name)?;
        let trials = recipe.try_samples().with_context(|| place.clone())?;
        ensure!(
            !trials.is_empty(),
            "{place}: samples: there are none, so nothing was tested; add a [[samples]] table"
        );
        super::print(|out| {
            writeln!(out, "{place}\n")?;
            trials.iter().try_for_each(|trial| describe(trial, out))
        })?;
        for warning in recipe.warnings() {
            eprintln!("warning: {place}: {warning}");
        }
        let good = trials
            .iter()
            .filter(|trial| trial.differences.is_empty())
            .count();
        (passed, failed) = (passed + good, failed + trials.len() - good);
    }
    super::print(|out| writeln!(out, "{passed} passed, {failed} failed."))?;
    Ok(ExitCode::from(u8::from(failed > 0)))
}

/// The recipe, and where it came from.
fn load(folder: &RecipeFolder, name: &str) -> anyhow::Result<(String, Recipe)> {
    let path = match name.contains(['/', '.']) {
        true => PathBuf::from(name),
        false => folder.file_for(name),
    };
    Ok(match built_in_text(name).filter(|_| !path.exists()) {
        Some(text) => (format!("{name}, built in"), Recipe::parse(name, text)?),
        None => (path.display().to_string(), RecipeFolder::read_file(&path)?),
    })
}

fn describe(trial: &Trial, out: &mut dyn Write) -> io::Result<()> {
    let has_failed = !trial.differences.is_empty();
    writeln!(
        out,
        "{} {}",
        if has_failed { "FAIL" } else { "ok  " },
        trial.name
    )?;
    let mut line = |label: &str, text: &str| writeln!(out, "       {label:<12} {text}");
    if let Some(text) = &trial.explanation.signed_text {
        line("signed text", text)?;
    }
    line("read as", &trial.reading)?;
    let response = &trial.response;
    line(
        "reply",
        &format!("{} {}", response.status, decode_text(&response.reply.body)),
    )?;
    if has_failed && !trial.explanation.verifies {
        line("signature", &trial.explanation.diagnosis.to_string())?;
        if let Some(signature) = &trial.right_signature {
            line("ours is", signature)?;
        }
        if let Some(advice) = &trial.advice {
            line("try", advice)?;
        }
    }
    (trial.differences.iter()).try_for_each(|difference| line("wrong", difference))?;
    writeln!(out)
}
