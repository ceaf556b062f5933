#include "http/invitation.hpp"

#include "http/json_output.hpp"
#include "http/play_path.hpp"
#include "http/url.hpp"

namespace nadcast {

std::string Invitation::json() const {
  Json list = Json::array();
  for (const Manager& manager : managers)
    list.push_back({{"name", manager.name}, {"url", manager.url}});
  return text_of(Json{{"client", client},
                      {"capability", capability},
                      {"expires_in_s", lasts / 1s},
                      {"name", name},
                      {"id", title_part(origin)},
                      {"cluster", cluster},
                      {"file_managers", list},
                      {"host", host},
                      {"settings", Json::parse(settings)}});
}

Result<Invitation> Invitation::parse(const std::string& json) {
  const auto malformed = [] {
    return fail(Cause::INVALID, "the reply is not a nadcast gateway's");
  };
  try {
    const Json all = Json::parse(json);
    const auto origin = parse_number<uint64_t>(all.at("id").get<std::string>(), 16);
    std::vector<Manager> managers;
    for (const Json& manager : all.at("file_managers"))
      managers.push_back({manager.at("name"), manager.at("url")});
    if (!origin || managers.empty()) return malformed();
    return Invitation{all.at("client"),
                      all.at("capability"),
                      std::chrono::seconds(all.at("expires_in_s").get<uint32_t>()),
                      all.at("name"),
                      TitleId{*origin},
                      all.at("cluster"),
                      std::move(managers),
                      all.at("host"),
                      all.at("settings").dump()};
  } catch (const Json::exception&) {
    return malformed();
  }
}

}  // namespace nadcast
