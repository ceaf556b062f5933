// Stream keys: making and revoking them, and telling the listener where a key's broadcast goes.
#pragma once

#include "gateway/router.hpp"
#include "http/stream_key.hpp"

namespace nadcast {

class KeyService {
 public:
  KeyService(Ports& ports, const GatewaySettings& settings, const Access& access,
             Clusters& clusters, Router& router)
      : ports_(ports), settings_(settings), access_(access), clusters_(clusters), router_(router) {}

  // These two are for a caller who has the token. A name that has a key keeps it.
  void make(const Exchange& exchange, Target target);
  void revoke(const Exchange& exchange, const std::string& name);

  // For a caller whose bearer token is a stream key.
  void admit_encoder(const Exchange& exchange);

 private:
  using OnEntry = std::function<void(const Result<TitleId>&)>;

  void begin_entry(Cluster* cluster, const std::string& name, const OnEntry& on_entry);
  void finish_entry(Cluster* cluster, const std::string& name, wire::PutBegun::Reader begun,
                    const OnEntry& on_entry);
  void respond_with(const Exchange& exchange, const StreamKey& key) const;
  void send_to_node(const Exchange& exchange, const StreamKey& key);

  Ports& ports_;
  const GatewaySettings& settings_;
  const Access& access_;
  Clusters& clusters_;
  Router& router_;
};

}  // namespace nadcast
