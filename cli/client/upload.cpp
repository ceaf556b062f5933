#include "cli/client/upload.hpp"

#include <fmt/format.h>

#include <future>

#include "cli/terminal.hpp"

namespace nadcast {
namespace {

constexpr Duration kPollPeriod = 200ms;
constexpr Duration kIngestTimeout = 2400h;  // A transcode or a broadcast takes as long as it takes.

}  // namespace

PutQuery query_of(const PutOptions& options) {
  PutQuery query{options.copy        ? IngestMode::kCopy
                 : options.transcode ? IngestMode::kTranscode
                                     : IngestMode::kAuto,
                 options.wish};
  query.programme = options.programme;
  if (options.tree)
    query.wish.tree =
        static_cast<Tree>(std::ranges::find(kTreeNames, *options.tree) - kTreeNames.begin());
  return query;
}

std::string put_telling_notes(const Api& api, HttpCall call, const std::string& label,
                              const std::function<void(const std::optional<PutReport>&)>& on_poll,
                              const Task& before_telling) {
  call.method = "PUT";
  call.timeout = kIngestTimeout;
  // A small one is over before there is progress to show.
  const bool is_small = call.upload_size.value_or(UINT64_MAX) <= kSmallFileBytes;
  auto reply = std::async(is_small ? std::launch::deferred : std::launch::async,
                          [&] { return api.call(call); });
  size_t told = 0;
  const auto tell_news = [&](const PutReport& report) {
    for (; told < report.notes.size(); ++told) {
      before_telling();
      tell(fmt::format("{}: {}", label, report.notes[told]));
    }
  };
  while (reply.wait_for(kPollPeriod) == std::future_status::timeout) {
    const Result<HttpReply> polled = perform({.url = call.url, .timeout = 2s});
    const auto report = polled && polled->status == 200
                            ? std::optional(parse_put_report(polled->body))
                            : std::nullopt;
    if (report) tell_news(*report);
    on_poll(report);
  }
  std::string body = reply.get().body;
  tell_news(parse_put_report(body));
  before_telling();
  return body;
}

void upload(const Api& api, HttpCall call, const std::string& label,
            const std::function<void(const std::optional<PutReport>&)>& on_poll,
            const Task& before_telling) {
  const TitleSummary title =
      parse_title(put_telling_notes(api, std::move(call), label, on_poll, before_telling));
  if (title.is_file) {
    fmt::print("stored {} ({}, {} disks): {}\n", title.name, format_bytes(title.size_bytes),
               title.layout, api.file_url(title.name));
  } else {
    fmt::print("stored {} ({}, {}): {}\n", title.name, format_duration(title.duration_s),
               format_bytes(title.size_bytes), api.watch_url(title.name, ".m3u8"));
  }
  std::fflush(stdout);
}

}  // namespace nadcast
