#include "lab/reproduce/files.hpp"

#include <fmt/format.h>
#include <sodium.h>
#include <unistd.h>

#include <array>
#include <fstream>
#include <sstream>
#include <system_error>

namespace nadcast::reproduce {

namespace fs = std::filesystem;

std::string read_whole(const fs::path& path) {
  const std::ifstream file(path, std::ios::binary);
  if (!file)
    throw std::system_error(errno, std::generic_category(), "cannot read " + path.string());
  std::ostringstream content;
  content << file.rdbuf();
  return std::move(content).str();
}

void write_whole(const fs::path& path, std::string_view content) {
  const std::string draft = fmt::format("{}.{}.part", path.string(), ::getpid());
  if ((std::ofstream(draft, std::ios::binary) << content << std::flush) &&
      std::rename(draft.c_str(), path.c_str()) == 0) {
    return;
  }
  const int error = errno;
  ::unlink(draft.c_str());
  throw std::system_error(error, std::generic_category(), "cannot write " + path.string());
}

void make_folders(const fs::path& path) {
  std::error_code error;
  fs::create_directories(path, error);
  if (error) throw std::system_error(error, "cannot make the folder " + path.string());
}

std::string digest(std::string_view content) {
  std::array<uint8_t, crypto_generichash_BYTES_MIN> hash{};
  crypto_generichash(hash.data(), hash.size(), reinterpret_cast<const uint8_t*>(content.data()),
                     content.size(), nullptr, 0);
  return fmt::format("{:02x}", fmt::join(hash, ""));
}

}  // namespace nadcast::reproduce
