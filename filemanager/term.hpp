// One file manager's time in office: from standing for election, through reading the catalog from
// the disks, to serving. All that it knows ends with it.
#pragma once

#include "filemanager/membership/peers.hpp"
#include "filemanager/settings.hpp"
#include "striping/catalog_mirror.hpp"

namespace nadcast {

class Term {
 public:
  struct Hooks {
    Task on_elected;
    // The term is over, and is to be destroyed soon.
    std::function<void(const std::string& reason)> resign;
  };

  virtual ~Term() = default;
  virtual void on_message(wire::Envelope::Reader message) = 0;
  virtual void on_direct_client(wire::Envelope::Reader message, const Bytes& capability) = 0;
  virtual bool was_elected() const = 0;
  virtual uint64_t epoch() const = 0;
};

// `mirror` is what the node has read as a standby; the term empties it when it begins to serve.
// `is_cold` if the node has only just started.
std::unique_ptr<Term> make_term(Ports& ports, const ManagerSettings& settings, const Peers& peers,
                                CatalogMirror& mirror, bool is_cold, Term::Hooks hooks);

}  // namespace nadcast
