//! For commands that, like `diff`, exit 0 for "no faults", 1 for "faults" and 2 for "can't tell".

use std::process::ExitCode;

pub fn exit_code(is_clean: anyhow::Result<bool>) -> ExitCode {
    match is_clean {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(1),
        Err(error) => {
            eprintln!("topup: {}", crate::describe(&error));
            ExitCode::from(2)
        }
    }
}
