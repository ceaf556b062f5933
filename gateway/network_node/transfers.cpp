#include "gateway/network_node/transfers.hpp"

#include <fmt/core.h>

#include "gateway/http/responses.hpp"

namespace nadcast {
namespace {

// Narrows `content` to what the request asks for, and returns the head that says so.
HttpResponseHead select_range(const HttpRequest& request, Content& content) {
  const uint64_t prefix_size = content.prefix.size();
  const uint64_t size = prefix_size + content.range.size();
  const std::string_view condition = request.header("if-range");
  const bool unchanged = condition.empty() || condition == content.etag;
  const std::optional<ByteRange> asked =
      parse_range(unchanged ? request.header("range") : "", size);
  const ByteRange sent = asked.value_or(ByteRange{0, size});

  HttpResponseHead head = make_head(200, content.type, sent.size());
  head.headers["Accept-Ranges"] = "bytes";
  head.headers["ETag"] = content.etag;
  if (asked) {
    const bool satisfiable = asked->size() > 0;
    head.status = satisfiable ? 206 : 416;
    head.headers["Content-Range"] =
        satisfiable ? fmt::format("bytes {}-{}/{}", sent.begin, sent.end - 1, size)
                    : fmt::format("bytes */{}", size);
  }
  const ByteRange in_prefix{std::min(sent.begin, prefix_size), std::min(sent.end, prefix_size)};
  content.prefix = content.prefix.slice(in_prefix.begin, in_prefix.size());
  content.range = {content.range.begin + sent.begin - in_prefix.begin,
                   content.range.begin + sent.end - in_prefix.end};
  return head;
}

}  // namespace

void Transfers::start(const Exchange& exchange, Content content, const WindowFor& window_for) {
  HttpResponseHead head = select_range(exchange->request(), content);
  if (content.range.size() == 0 || exchange->request().method == "HEAD") {
    return respond(exchange, std::move(head), content.prefix);
  }
  transfers_[++last_id_] = {
      exchange, std::move(head), content.prefix,
      std::make_unique<RangeRead>(window_for(content.range.size()), content.range)};
  pull(last_id_);
}

void Transfers::pull(uint64_t id) {
  transfers_.at(id).read->next(
      [this, id](Result<std::vector<Bytes>> parts) { send(id, std::move(parts)); });
}

void Transfers::send(uint64_t id, Result<std::vector<Bytes>> parts) {
  Transfer& transfer = transfers_.at(id);
  if (!parts) {
    if (transfer.unsent_head) respond_error(transfer.exchange, parts.error());
    transfers_.erase(id);
    return;
  }
  if (transfer.unsent_head)
    transfer.exchange->begin(*std::exchange(transfer.unsent_head, std::nullopt));
  if (!transfer.prefix.empty()) parts->insert(parts->begin(), std::exchange(transfer.prefix, {}));
  transfer.exchange->write(std::move(*parts), [this, id](bool written) {
    if (written && !transfers_.at(id).read->finished()) return pull(id);
    transfers_.erase(id);
  });
}

}  // namespace nadcast
