#pragma once

#include <stop_token>
#include <string>
#include <vector>

namespace mendfs {

/// Runs a program, with no shell, in a process group of its own and with none of this process's
/// descriptors or signal settings. Throws unless it exits with 0 within a minute. Once `stop` is
/// requested, the program is left to finish.
void run_program(std::vector<std::string> words, const std::stop_token& stop);

}  // namespace mendfs
