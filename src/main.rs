fn main() -> std::process::ExitCode {
    pepatlas::cli::main()
}
