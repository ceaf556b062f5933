#include "cli/user_files.hpp"

#include <fmt/format.h>
#include <pwd.h>
#include <sodium.h>

#include "actors/live/link_keys.hpp"
#include "actors/live/posix.hpp"
#include "config/text_file.hpp"

namespace nadcast {
namespace {

namespace fs = std::filesystem;

// The XDG Base Directory Specification's rule.
fs::path user_folder(const char* variable, const char* below_home) {
  if (const auto base = environment(variable)) return fs::path(*base) / "nadcast";
  const passwd* user = ::getpwuid(::getuid());
  return fs::path(environment("HOME").value_or(user ? user->pw_dir : ".")) / below_home / "nadcast";
}

constexpr const char* kTokenFileVariable = "NADCAST_TOKEN_FILE";
constexpr const char* kSecretFileVariable = "NADCAST_SECRET_FILE";

fs::path token_file() {
  if (const auto named = environment(kTokenFileVariable)) return *named;
  return user_folder("XDG_CONFIG_HOME", ".config") / "token";
}

std::string checked(std::string_view text, const std::string& source, const char* what = "token") {
  constexpr std::string_view kSpace = " \t\r\n";
  text = text.substr(0, text.find_last_not_of(kSpace) + 1);
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(kSpace)));
  if (text.empty() ||
      std::ranges::any_of(text, [](unsigned char c) { return c < 0x20 || c == 0x7f; })) {
    throw std::runtime_error(fmt::format("{} must hold the {}, on one line", source, what));
  }
  return std::string(text);
}

std::optional<std::string> find_token() {
  if (const auto token = environment(kTokenVariable)) return checked(*token, kTokenVariable);
  if (!exists(token_file())) return std::nullopt;
  return checked(or_throw(read_text_file(token_file())), token_file());
}

std::optional<std::string> find_secret() {
  if (const auto secret = environment(kSecretVariable))
    return checked(*secret, kSecretVariable, "secret");
  const auto file = environment(kSecretFileVariable);
  if (!file) return std::nullopt;
  return checked(or_throw(read_text_file(*file)), *file, "secret");
}

void keep_new_token(const fs::path& path) {
  const Bytes line = Bytes::copy_of(make_token() + '\n');

  or_throw(make_folder(absolute(path).parent_path()));
  std::string draft = path.string() + "-XXXXXX";
  const FileDescriptor file(::mkstemp(draft.data()));
  if (!file) throw std::runtime_error(system_error("cannot write " + path.string()).reason);
  // Linked once whole, so that of two clusters that start together both get the first one's token.
  Result<> made = write_at(file, 0, line.span(), draft);
  if (made && (::fsync(file.get()) != 0 || ::link(draft.c_str(), path.c_str()) != 0) &&
      errno != EEXIST) {
    made = fail(system_error("cannot write " + path.string()));
  }
  ::unlink(draft.c_str());
  or_throw(made);
}

}  // namespace

std::optional<std::string> environment(const char* name) {
  const char* value = std::getenv(name);
  return value && *value != '\0' ? std::optional<std::string>(value) : std::nullopt;
}

fs::path default_data_folder() {
  return user_folder("XDG_DATA_HOME", ".local/share");
}

std::string make_token() {
  std::array<uint8_t, 24> secret{};
  randombytes_buf(secret.data(), secret.size());
  return fmt::format("{:02x}", fmt::join(secret, ""));
}

std::string require_token() {
  if (const auto token = find_token()) return *token;
  throw std::runtime_error("this needs the cluster's token: set NADCAST_TOKEN");
}

std::string find_or_make_token() {
  if (!find_token()) keep_new_token(token_file());
  return require_token();
}

void make_named_secrets() {
  for (const auto& [value, file] : {std::pair(kTokenVariable, kTokenFileVariable),
                                    std::pair(kSecretVariable, kSecretFileVariable)}) {
    const auto path = environment(file);
    if (path && !environment(value) && !fs::exists(*path)) keep_new_token(*path);
  }
}

std::string secret_given(const std::string& token) {
  return find_secret().value_or(secret_from_token(token));
}

std::string require_secret() {
  if (const auto secret = find_secret()) return *secret;
  if (const auto token = find_token()) return secret_from_token(*token);
  throw std::runtime_error(
      "a node needs the cluster's secret: set NADCAST_SECRET, or NADCAST_TOKEN to derive it from");
}

}  // namespace nadcast
