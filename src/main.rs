fn main() -> std::process::ExitCode {
    heapwright::command_line()
}
