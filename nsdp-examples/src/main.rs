//! The command line of the demos.

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use nsdp_examples::demos::{
    attraction, bell, bilinear, convergence, correlation, design, feedback, hand_written, key_rate, lyapunov,
    pid, truss,
};
use nsdp_examples::{benchmark, sdpa};

/// It takes memory in large pages, which saves a short run a tenth of its time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Demos of nsdp, a library for nonlinear semidefinite programming, and a solver for SDPA files.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit codes: 0 solved, 1 no solution reached, 2 bad input, 3 infeasible, 4 unbounded."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Solve a small bilinear matrix inequality, and diagnose the solution
    Bilinear(bilinear::Options),
    /// Design a static output feedback with the least LQ cost or H-infinity norm
    Feedback(feedback::Options),
    /// Tune one PID controller for several plants with a delay
    Pid(pid::Options),
    /// Find the nearest correlation matrix
    Correlation(correlation::Options),
    /// Find the truss of least volume that does not buckle
    Truss(truss::Options),
    /// Find the D-optimal experiment for fitting a polynomial
    Design(design::Options),
    /// Find the Lyapunov function that proves the fastest decay for a list of plants
    Lyapunov(lyapunov::Options),
    /// Prove a region of attraction of a polynomial system, by sums of squares
    Attraction(attraction::Options),
    /// Find the key rate of quantum key distribution, over a range of error rates
    KeyRate(key_rate::Options),
    /// Find the state and the measurements that most violate a Bell inequality
    Bell(bell::Options),
    /// Show how fast each of the paper's algorithms converges
    Convergence(convergence::Options),
    /// Check and solve a problem whose derivatives are written by hand
    HandWritten(hand_written::Options),
    /// Solve a linear SDP in an SDPA file
    Sdpa(sdpa::Options),
    /// Time a folder of SDPA files, beside whichever of CSDP, SDPA and DSDP are on the PATH
    Benchmark(benchmark::Options),
}

fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Bilinear(options) => bilinear::run(&options),
        Command::Feedback(options) => feedback::run(&options),
        Command::Pid(options) => pid::run(&options),
        Command::Correlation(options) => correlation::run(&options),
        Command::Truss(options) => truss::run(&options),
        Command::Design(options) => design::run(&options),
        Command::Lyapunov(options) => lyapunov::run(&options),
        Command::Attraction(options) => attraction::run(&options),
        Command::KeyRate(options) => key_rate::run(&options),
        Command::Bell(options) => bell::run(&options),
        Command::Convergence(options) => convergence::run(&options),
        Command::HandWritten(options) => hand_written::run(&options),
        Command::Sdpa(options) => sdpa::run(&options),
        Command::Benchmark(options) => benchmark::run(&options),
    };
    outcome.map_or_else(
        |failure| {
            eprintln!("error: {failure}");
            ExitCode::from(failure.exit_code())
        },
        |()| ExitCode::SUCCESS,
    )
}
