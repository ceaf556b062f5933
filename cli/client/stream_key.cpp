// nadcast stream-key: the key with which an encoder may record a title.
#include <fmt/core.h>

#include "actors/live/posix.hpp"
#include "cli/client/upload.hpp"
#include "cli/terminal.hpp"
#include "cli/user_files.hpp"

namespace nadcast {

void print_stream_key(const std::string& gateway, const RecordOptions& options,
                      const PutOptions& how, bool json) {
  or_throw(check_name(options.name));
  const Api api(gateway);
  PutQuery query = query_of(how);
  query.keep = from_seconds(options.keep_s);
  const std::string body = api.call({.method = "POST",
                                     .url = api.title_url(options.name) + "/key?" + query.text(),
                                     .token = require_token(),
                                     .timeout = 90s})
                               .body;
  if (json) return fmt::print("{}\n", body.substr(0, body.find_last_not_of('\n') + 1));
  const auto [key, rtmp, srt] = parse_stream_key(body);
  fmt::print("{}\n", key);
  std::fflush(stdout);
  if (!rtmp.empty())
    tell(fmt::format("by RTMP: the server is {}, and that is the stream key",
                     rtmp.substr(0, rtmp.rfind('/'))));
  if (!srt.empty()) tell("by SRT: " + srt);
  if (rtmp.empty() && srt.empty())
    tell("no encoder can use it until the configuration has an rtmp_port or an srt_port");
}

void revoke_stream_key(const std::string& gateway, const std::string& name) {
  or_throw(check_name(name));
  const Api api(gateway);
  api.call({.method = "DELETE",
            .url = api.title_url(name) + "/key",
            .token = require_token(),
            .timeout = 150s});
  fmt::print("revoked the stream key of {}\n", name);
}

}  // namespace nadcast
