// Whole files in a reproduction's folder. A failure throws, with the path and the cause.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace nadcast::reproduce {

std::string read_whole(const std::filesystem::path& path);

// An interruption leaves the old file or the new one, never a part.
void write_whole(const std::filesystem::path& path, std::string_view content);

void make_folders(const std::filesystem::path& path);

// A hash that is fit for a file's name.
std::string digest(std::string_view content);

}  // namespace nadcast::reproduce
