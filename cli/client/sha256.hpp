// SHA-256, as sha256sum prints it.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace nadcast {

std::string sha256_of(std::string_view bytes);
// Throws if it cannot be read.
std::string sha256_of_file(const std::filesystem::path& path);

}  // namespace nadcast
