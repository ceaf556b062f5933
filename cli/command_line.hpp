// The nadcast command: its flags, its help and its exit status.
#pragma once

namespace nadcast {

// 0 done, 1 failed, 2 wrong call.
int run_command_line(int argc, char** argv) noexcept;

}  // namespace nadcast
