#include "cli/client/sha256.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <openssl/evp.h>

#include "actors/live/posix.hpp"

namespace nadcast {
namespace {

class Hash {
 public:
  Hash() { check(context_ ? EVP_DigestInit(context_.get(), EVP_sha256()) : 0); }

  void add(std::string_view bytes) {
    check(EVP_DigestUpdate(context_.get(), bytes.data(), bytes.size()));
  }

  std::string finish() {
    std::array<uint8_t, 32> digest{};
    check(EVP_DigestFinal(context_.get(), digest.data(), nullptr));
    return fmt::format("{:02x}", fmt::join(digest, ""));
  }

 private:
  static void check(int outcome) {
    if (outcome != 1) throw std::runtime_error("OpenSSL cannot compute SHA-256");
  }

  std::unique_ptr<EVP_MD_CTX, decltype(&EVP_MD_CTX_free)> context_{EVP_MD_CTX_new(),
                                                                   EVP_MD_CTX_free};
};

}  // namespace

std::string sha256_of(std::string_view bytes) {
  Hash hash;
  hash.add(bytes);
  return hash.finish();
}

std::string sha256_of_file(const std::filesystem::path& path) {
  const FileDescriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  Hash hash;
  std::string piece(256 * kKiB, '\0');
  while (true) {
    const ssize_t count = file ? ::read(file.get(), piece.data(), piece.size()) : -1;
    if (count < 0) throw std::runtime_error(system_error("cannot read " + path.string()).reason);
    if (count == 0) return hash.finish();
    hash.add({piece.data(), static_cast<size_t>(count)});
  }
}

}  // namespace nadcast
