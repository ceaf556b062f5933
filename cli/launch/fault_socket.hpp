// How `nadcast fault` reaches the supervisor of `up`, which works with the gateway dead: an
// abstract Unix socket that is named after the gateway's address. Each end talks only to its own
// user or root.
#pragma once

#include "cluster/process_faults.hpp"
#include "cluster/supervisor.hpp"

namespace nadcast {

class FaultSocket {
 public:
  FaultSocket(const Config& config, std::string token, Supervisor& supervisor);

  // Readable when a caller waits.
  int descriptor() const { return listener_.get(); }

  // Answers callers and ends faults. Tells how soon it has to be called again.
  Duration serve();

 private:
  Result<std::string> carry_out(const std::string& request);

  const Config& config_;
  std::string token_;
  ProcessFaults faults_;
  FileDescriptor listener_;
};

// Faults are in JSON. Gives what is left for the gateway: all of it if `up` does not run that
// gateway here, and an empty text if nothing.
Result<std::string> offer_to_supervisor(const std::string& gateway_url, const std::string& token,
                                        const std::string& fault);

}  // namespace nadcast
