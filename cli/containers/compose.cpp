// nadcast compose.
#include <fmt/core.h>

#include "cli/containers/compose_file.hpp"
#include "cli/launch/cluster_setup.hpp"
#include "cli/terminal.hpp"

namespace nadcast {

void write_compose_file(const ClusterOptions& options, const std::string& image,
                        const std::optional<std::string>& proxy_image, const std::string& output) {
  if (options.port == 0) throw WrongCall("--port must be above 0");
  ClusterOptions wanted = options;
  // It would take a port of the host for every disk.
  if (options.config_file.empty()) wanted.settings.insert(wanted.settings.begin(), "direct=false");
  const std::string text = compose_file(checked_config(wanted), image,
                                        options.port.value_or(kDefaultGatewayPort), proxy_image);
  if (output.empty() || output == "-") return fmt::print("{}", text);
  write_output(output, text);
}

}  // namespace nadcast
