//! What processes have used, from Linux's /proc.

use std::fs::read_to_string;

/// Linux reports CPU time in hundredths of a second on every common architecture.
const TICKS_A_SECOND: f64 = 100.0;

/// Adds up the first `count` of utime, stime, cutime and cstime.
fn times(pid: u32, count: usize) -> f64 {
    let stat = read_to_string(format!("/proc/{pid}/stat")).unwrap_or_default();
    let after_name = stat.rsplit(") ").next().unwrap_or_default();
    let ticks: f64 = after_name
        .split(' ')
        .skip(11)
        .take(count)
        .filter_map(|field| field.parse::<f64>().ok())
        .sum();
    ticks / TICKS_A_SECOND
}

/// CPU seconds of this process, without its children.
pub fn own_cpu_seconds() -> f64 {
    times(std::process::id(), 2)
}

/// CPU seconds of a process and its children, living or not.
pub fn cpu_seconds(pid: u32) -> f64 {
    let children = read_to_string(format!("/proc/{pid}/task/{pid}/children")).unwrap_or_default();
    let living = children
        .split_whitespace()
        .filter_map(|child| child.parse().ok());
    times(pid, 4) + living.map(cpu_seconds).sum::<f64>()
}

/// The most memory that the process has ever had resident.
pub fn peak_megabytes(pid: u32) -> f64 {
    let status = read_to_string(format!("/proc/{pid}/status")).unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    let kibibytes = line.and_then(|line| line.trim().trim_end_matches(" kB").parse::<f64>().ok());
    kibibytes.map_or(f64::NAN, |kibibytes| kibibytes * 1024.0 / 1e6)
}
