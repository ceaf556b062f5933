// Whatever runs the nodes, and so can end and stop them from outside: `up`, or Docker.
#pragma once

#include <string>

namespace nadcast {

// Each of these does nothing to a node that is so already.
class NodeKeeper {
 public:
  virtual ~NodeKeeper() = default;

  // A node that is killed so stays dead until it is revived.
  virtual void kill(const std::string& node) = 0;
  virtual void revive(const std::string& node) = 0;
  virtual void set_frozen(const std::string& node, bool frozen) = 0;

  virtual bool can_cut_off() const { return false; }
  virtual void set_cut_off(const std::string& /*node*/, bool /*cut_off*/) {}
};

}  // namespace nadcast
