// Gives a stored title smaller renditions, one put after the other.
#pragma once

#include "actors/lifetime.hpp"
#include "http/ladder_query.hpp"
#include "network_node/storing/upload.hpp"

namespace nadcast {

class LadderJob {
 public:
  using Begin = std::function<std::weak_ptr<Upload>(std::shared_ptr<ByteSource>, Upload::Request,
                                                    Upload::OnEnded)>;

  // `on_ended` runs once the request has been answered, and is to destroy the job.
  LadderJob(ReadContext& context, Exchange exchange, LadderQuery query, Begin begin, Task on_ended)
      : context_(context),
        exchange_(std::move(exchange)),
        query_(std::move(query)),
        begin_(std::move(begin)),
        on_ended_(std::move(on_ended)) {}

  void start(Manifests& manifests, TitleId origin, const std::string& name);
  std::string progress_json() const;

 private:
  void on_original(const PlayableRef& original);
  void choose_heights(wire::Track::Reader picture);
  void put_next();
  void on_put(const Result<Upload::Stored>& stored);
  void end(const Result<>& outcome);

  ReadContext& context_;
  Exchange exchange_;
  LadderQuery query_;
  Begin begin_;
  Task on_ended_;
  PlayableRef original_;
  std::vector<uint32_t> heights_;
  size_t done_ = 0;
  std::weak_ptr<Upload> upload_;
  std::vector<std::string> notes_;
  Lifetime lifetime_;
};

}  // namespace nadcast
