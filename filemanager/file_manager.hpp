// The file manager role: catalog, placement and admission. It keeps nothing that lasts, and never
// sees a byte of video.
#pragma once

#include "actors/config.hpp"
#include "actors/ports.hpp"

namespace nadcast {

std::unique_ptr<Role> make_file_manager(Ports& ports, const Config& config);

}  // namespace nadcast
