#include "actors/live/tls.hpp"

#include <fmt/core.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "actors/live/posix.hpp"

namespace nadcast {
namespace {

TlsContext new_context(const SSL_METHOD* method) {
  TlsContext context(SSL_CTX_new(method), SSL_CTX_free);
  if (!context) throw std::runtime_error("cannot initialise OpenSSL");
  SSL_CTX_set_min_proto_version(context.get(), TLS1_2_VERSION);
  // Or OpenSSL would ask at the terminal.
  SSL_CTX_set_default_passwd_cb(context.get(), [](char*, int, int, void*) { return 0; });
  return context;
}

// `what` is what the file has to hold.
Error unusable(std::string_view key, const std::string& file, std::string_view what) {
  const char* reason = ERR_reason_error_string(ERR_get_error());
  ERR_clear_error();
  if (::access(file.c_str(), R_OK) != 0)
    return system_error(fmt::format("cannot read {} {}", key, file));
  return {Cause::INVALID, fmt::format("{} {} does not hold {} ({})", key, file, what,
                                      reason ? reason : "no reason is given")};
}

}  // namespace

Result<TlsContext> make_client_context() {
  TlsContext context = new_context(TLS_client_method());
  SSL_CTX_set_verify(context.get(), SSL_VERIFY_PEER, nullptr);
  SSL_CTX_set_default_verify_paths(context.get());
  // As with libcurl, the server's own certificate may be the one that is trusted.
  X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(context.get()), X509_V_FLAG_PARTIAL_CHAIN);
  const char* file = std::getenv(kCaVariable);
  if (file && *file != 0 && SSL_CTX_load_verify_locations(context.get(), file, nullptr) != 1)
    return fail(unusable(kCaVariable, file, "certificates in PEM"));
  return context;
}

Result<Certificate> Certificate::load(std::string chain_file, std::string key_file, Log log) {
  Certificate certificate(std::move(chain_file), std::move(key_file), std::move(log));
  if (const Result<> read = certificate.read_files(); !read) return fail(read.error());
  return certificate;
}

const TlsContext& Certificate::current() {
  if (stamp() == read_at_) return context_;
  const Result<> read = read_files();
  if (log_) {
    log_(read ? "has taken up the renewed certificate"
              : "keeps its last certificate: " + read.error().reason,
         !read);
  }
  return context_;
}

Certificate::Stamp Certificate::stamp() const {
  struct stat chain{};
  struct stat key{};
  ::stat(chain_file_.c_str(), &chain);
  ::stat(key_file_.c_str(), &key);
  return {chain.st_ctim.tv_sec, chain.st_ctim.tv_nsec, chain.st_size,
          key.st_ctim.tv_sec,   key.st_ctim.tv_nsec,   key.st_size};
}

Result<> Certificate::read_files() {
  read_at_ = stamp();
  TlsContext context = new_context(TLS_server_method());
  // The key first: a certificate that does not match then drops it, and the last check tells.
  if (SSL_CTX_use_PrivateKey_file(context.get(), key_file_.c_str(), SSL_FILETYPE_PEM) != 1)
    return fail(unusable("tls_key", key_file_, "a private key in PEM, without a passphrase"));
  if (SSL_CTX_use_certificate_chain_file(context.get(), chain_file_.c_str()) != 1)
    return fail(unusable("tls_cert", chain_file_, "a usable certificate in PEM"));
  if (SSL_CTX_check_private_key(context.get()) != 1) {
    ERR_clear_error();
    return fail(Cause::INVALID,
                fmt::format("tls_key {} is not the key of tls_cert {}", key_file_, chain_file_));
  }
  context_ = std::move(context);
  return {};
}

}  // namespace nadcast
