// The routes by which a network node takes puts and makes ladders, and those that are under way.
#pragma once

#include "http/access.hpp"
#include "http/put_query.hpp"
#include "network_node/storing/ladder_job.hpp"
#include "network_node/storing/resumable_body.hpp"

namespace nadcast {

class Uploads {
 public:
  Uploads(Upload::Context context, const std::string& token) : context_(context), access_(token) {}

  static bool is_route(const Target& target) {
    return target.matches({"put", "*"}) || target.matches({"ladder", "*"});
  }
  void serve(const Exchange& exchange, const Target& target);

  // Once the node has the cluster's time.
  void serve_early_ones();
  // False if the write was none of theirs.
  bool on_written(wire::Written::Reader written);

  // Without those that are interrupted.
  size_t load() const;
  std::vector<TitleId> ids() const;

 private:
  struct Resumable {
    Resumable(Clock& clock, uint64_t its_id) : id(its_id), expiry(clock) {}

    uint64_t id;
    std::shared_ptr<ResumableBody> body;
    std::weak_ptr<Upload> upload;
    Timer expiry;
  };

  void serve_early(const Exchange& exchange, const Target& target);
  void refuse_as_starting(const Exchange& exchange) const;
  void serve_progress(const Exchange& exchange, const Target& target) const;
  Result<> check_access(const HttpRequest& request, const Target& target) const;
  // May give up a put that is interrupted.
  Result<> make_room_for(const LayoutWish& wish);
  Result<PutQuery> check_put(const HttpRequest& request, const Target& target) const;
  void put(const Exchange& exchange, const Target& target);
  // False if there is no such put to resume.
  bool resume(const Exchange& exchange, const std::string& name, const PutQuery& query);
  void take_in(const Exchange& exchange, const PutQuery& query, Upload::Request request);
  void on_interrupted(const std::string& name);
  void await_client(const std::string& name, Time until);
  void cancel(const Exchange& exchange, const Target& target);
  void give_up_if_interrupted(const std::string& name, const std::string& why);
  void put_ladder(const Exchange& exchange, const Target& target);
  std::weak_ptr<Upload> begin(std::shared_ptr<ByteSource> body, Upload::Request request,
                              Upload::OnEnded on_ended);

  Upload::Context context_;
  Access access_;
  std::map<uint64_t, std::shared_ptr<Upload>> uploads_;
  uint64_t begun_ = 0;
  std::map<std::string, Resumable> resumables_;  // By the name that each is to have.
  std::map<std::string, LadderJob> ladders_;     // By the title's name.
  std::vector<std::pair<Exchange, Target>> early_;
  Timer early_timer_{context_.ports.clock()};
};

}  // namespace nadcast
