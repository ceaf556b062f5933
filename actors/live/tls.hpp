// Certificates: the one that a node shows, and those that a client trusts.
#pragma once

#include <array>

#include "actors/clock.hpp"
#include "messages/message.hpp"

struct ssl_ctx_st;

namespace nadcast {

using TlsContext = std::shared_ptr<ssl_ctx_st>;

// Names a file of certificates that commands trust beside the system's.
inline constexpr const char* kCaVariable = "NADCAST_CA";

Result<TlsContext> make_client_context();

class Certificate {
 public:
  using Log = std::function<void(const std::string& line, bool is_problem)>;

  // Fails with the file and what is wrong with it.
  static Result<Certificate> load(std::string chain_file, std::string key_file, Log log = nullptr);

  // Takes up files that have changed. While they are unsound, as halfway through a renewal, it
  // keeps the last good ones.
  const TlsContext& current();

 private:
  using Stamp = std::array<int64_t, 6>;  // Changes when either file does.

  Certificate(std::string chain_file, std::string key_file, Log log)
      : chain_file_(std::move(chain_file)), key_file_(std::move(key_file)), log_(std::move(log)) {}

  Stamp stamp() const;
  Result<> read_files();

  std::string chain_file_;
  std::string key_file_;
  Log log_;
  Stamp read_at_{};
  TlsContext context_;
};

}  // namespace nadcast
