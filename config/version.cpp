#include "config/version.hpp"

namespace nadcast {

std::string_view program_version() {
  return NADCAST_VERSION;
}

}  // namespace nadcast
