#include "cli/client/http_client.hpp"

#include <curl/curl.h>
#include <fmt/core.h>

#include "actors/live/event_loop.hpp"
#include "actors/live/posix.hpp"
#include "actors/live/tls.hpp"
#include "cli/user_files.hpp"
#include "http/listing.hpp"

namespace nadcast {
namespace {

constexpr long kPieceBytes = 512 * kKiB;
constexpr size_t kMaxReplyBytes = 256 * kMiB;
constexpr int kLookAtClockEveryMs = 100;

template <class Handle, auto kFree>
using Owned = std::unique_ptr<Handle, decltype([](Handle* handle) { kFree(handle); })>;

class Transfer {
 public:
  explicit Transfer(const HttpCall& call) : call_(call), unsent_(call.body) {
    set(CURLOPT_URL, call.url.c_str());
    set(CURLOPT_CUSTOMREQUEST, call.method.c_str());
    set(CURLOPT_PATH_AS_IS, 1L);
    set(CURLOPT_HTTP_VERSION, long{CURL_HTTP_VERSION_1_1});
    set(CURLOPT_PROXY, "");  // A cluster is seldom where http_proxy leads.
    set(CURLOPT_NOSIGNAL, 1L);
    set(CURLOPT_TCP_KEEPALIVE, 1L);
    set(CURLOPT_ERRORBUFFER, detail_.data());
    if (const auto trusted = environment(kCaVariable)) set(CURLOPT_CAINFO, trusted->c_str());
    if (!call.verifies_server) {
      set(CURLOPT_SSL_VERIFYPEER, 0L);
      set(CURLOPT_SSL_VERIFYHOST, 0L);
    }
    if (call.download) set(CURLOPT_BUFFERSIZE, kPieceBytes);
    set(CURLOPT_WRITEFUNCTION, call_back<&Transfer::take>);
    set(CURLOPT_WRITEDATA, this);

    add_header("Expect:");
    if (!call.token.empty()) add_header("Authorization: Bearer " + call.token);
    if (call.from_byte > 0) add_header(fmt::format("Range: bytes={}-", call.from_byte));
    if (call.from_byte > 0) add_header("If-Range: " + call.etag);
    set(CURLOPT_HTTPHEADER, headers_.get());
    if (call.upload >= 0 || call.pull || !call.body.empty()) prepare_body();
  }

  Result<HttpReply> run() {
    const CURLcode outcome = run_to_end();
    if (thrown_) std::rethrow_exception(thrown_);
    if (upload_error_) return fail(*upload_error_);
    if (outcome != CURLE_OK) return fail(error_for(outcome));
    return HttpReply{status(), header("Location"), header(std::string(kSilentClustersHeader)),
                     std::move(body_)};
  }

 private:
  template <class Value>
  void set(CURLoption option, Value value) {
    curl_easy_setopt(easy_.get(), option, value);
  }

  template <class Value>
  Value info(CURLINFO what) const {
    Value value{};
    curl_easy_getinfo(easy_.get(), what, &value);
    return value;
  }

  unsigned status() const { return static_cast<unsigned>(info<long>(CURLINFO_RESPONSE_CODE)); }

  std::string header(const std::string& name) const {
    curl_header* found = nullptr;
    return curl_easy_header(easy_.get(), name.c_str(), 0, CURLH_HEADER, -1, &found) == CURLHE_OK
               ? found->value
               : "";
  }

  void add_header(const std::string& line) {
    headers_.reset(curl_slist_append(headers_.release(), line.c_str()));
  }

  void prepare_body() {
    set(CURLOPT_UPLOAD, 1L);
    set(CURLOPT_READFUNCTION, call_back<&Transfer::give>);
    set(CURLOPT_READDATA, this);
    if (call_.upload_size.value_or(UINT64_MAX) > kPieceBytes && call_.upload >= 0)
      set(CURLOPT_UPLOAD_BUFFERSIZE, kPieceBytes);
    if ((call_.upload < 0 && !call_.pull) || call_.upload_size) {
      set(CURLOPT_INFILESIZE_LARGE,
          static_cast<curl_off_t>(call_.body.size() + call_.upload_size.value_or(0)));
    }
  }

  // No exception may pass through libcurl. It takes this count for failure, reading or writing.
  template <size_t (Transfer::*kStep)(std::span<char>)>
  static size_t call_back(char* bytes, size_t size, size_t count, void* self) {
    auto& transfer = *static_cast<Transfer*>(self);
    try {
      const size_t done = (transfer.*kStep)({bytes, size * count});
      transfer.last_progress_ = EventLoop::now();
      return done;
    } catch (...) {
      transfer.thrown_ = std::current_exception();
      return CURL_READFUNC_ABORT;
    }
  }

  size_t give(std::span<char> room) {
    if (call_.pull) return call_.pull(room);
    if (!unsent_.empty()) {
      const size_t count = unsent_.copy(room.data(), room.size());
      unsent_.remove_prefix(count);
      return count;
    }
    const uint64_t left = call_.upload < 0 ? 0 : call_.upload_size.value_or(UINT64_MAX) - sent_;
    if (left == 0) return 0;
    const ssize_t count = ::read(call_.upload, room.data(), std::min<uint64_t>(left, room.size()));
    if (count < 0 || (count == 0 && call_.upload_size)) {
      upload_error_ = count < 0 ? system_error("cannot read it")
                                : Error{Cause::INVALID, "it shrank while it was read"};
      return CURL_READFUNC_ABORT;
    }
    sent_ += count;
    return count;
  }

  size_t take(std::span<char> piece) {
    if (call_.download && (status() == 200 || status() == 206)) {
      if (!std::exchange(has_body_begun_, true) && call_.on_body) {
        const uint64_t first = status() == 206 ? call_.from_byte : 0;
        const auto rest = info<curl_off_t>(CURLINFO_CONTENT_LENGTH_DOWNLOAD_T);
        call_.on_body(first, first + std::max<curl_off_t>(rest, 0), header("ETag"));
      }
      call_.download({reinterpret_cast<const uint8_t*>(piece.data()), piece.size()});
      return piece.size();
    }
    return body_.append(piece.data(), piece.size()).size() > kMaxReplyBytes ? 0 : piece.size();
  }

  // libcurl's own limits are on the whole transfer, or count in whole seconds.
  CURLcode run_to_end() {
    const Owned<CURLM, curl_multi_cleanup> multi(curl_multi_init());
    curl_multi_add_handle(multi.get(), easy_.get());
    int running = 1;
    while (curl_multi_perform(multi.get(), &running) == CURLM_OK && running > 0 &&
           EventLoop::now() - last_progress_ < call_.timeout)
      curl_multi_poll(multi.get(), nullptr, 0, kLookAtClockEveryMs, nullptr);
    int left = 0;
    const CURLMsg* end = curl_multi_info_read(multi.get(), &left);
    const CURLcode outcome = end ? end->data.result : CURLE_OPERATION_TIMEDOUT;
    curl_multi_remove_handle(multi.get(), easy_.get());
    return outcome;
  }

  Error error_for(CURLcode outcome) const {
    const std::string origin = origin_of_url(call_.url);
    const std::string server = origin.substr(origin.find("://") + 3);
    switch (outcome) {
      case CURLE_URL_MALFORMAT:
        return {Cause::INVALID, origin + " is no valid address"};
      case CURLE_COULDNT_RESOLVE_HOST:
        return {Cause::NOT_FOUND, "Host not found"};
      case CURLE_COULDNT_CONNECT:
        return {Cause::NOT_FOUND, std::strerror(static_cast<int>(info<long>(CURLINFO_OS_ERRNO)))};
      case CURLE_OPERATION_TIMEDOUT:
        if (info<curl_off_t>(CURLINFO_CONNECT_TIME_T) == 0)
          return {Cause::NOT_FOUND, std::strerror(ETIMEDOUT)};
        return {Cause::UNAVAILABLE, server + " does not answer"};
      case CURLE_PEER_FAILED_VERIFICATION:
        return {Cause::UNAUTHORIZED,
                fmt::format("{} is not trusted: {}; {} can name a certificate to trust", server,
                            detail_.data(), kCaVariable)};
      case CURLE_SSL_CACERT_BADFILE:
        return {Cause::INVALID,
                fmt::format("cannot read certificates from {} {}", kCaVariable,
                            environment(kCaVariable).value_or("(which is not set)"))};
      case CURLE_SSL_CONNECT_ERROR:
        return {Cause::UNAVAILABLE,
                fmt::format("the TLS handshake with {} failed: {}", server, detail_.data())};
      default:
        return {Cause::UNAVAILABLE, fmt::format("{} {}", server, kBrokeOff)};
    }
  }

  const HttpCall& call_;
  std::array<char, CURL_ERROR_SIZE> detail_{};
  Owned<curl_slist, curl_slist_free_all> headers_;
  Owned<CURL, curl_easy_cleanup> easy_{curl_easy_init()};
  Time last_progress_ = EventLoop::now();

  std::string_view unsent_;  // Of the call's body.
  uint64_t sent_ = 0;        // Of its upload.
  std::optional<Error> upload_error_;

  bool has_body_begun_ = false;
  std::string body_;
  std::exception_ptr thrown_;
};

}  // namespace

std::string origin_of_url(const std::string& url) {
  const size_t scheme_end = url.find("://");
  return url.substr(0,
                    url.find_first_of("/?", scheme_end == std::string::npos ? 0 : scheme_end + 3));
}

Result<HttpReply> perform(const HttpCall& call) {
  if (!call.url.starts_with("http://") && !call.url.starts_with("https://")) {
    return fail(Cause::INVALID,
                fmt::format("{} is not an http:// or https:// address", origin_of_url(call.url)));
  }
  static const CURLcode kInitialised = curl_global_init(CURL_GLOBAL_DEFAULT);
  if (kInitialised != CURLE_OK) throw std::runtime_error("cannot initialise libcurl");
  return Transfer(call).run();
}

}  // namespace nadcast
