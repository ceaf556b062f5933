// A title's record together with its layout, checked once and then shared.
#pragma once

#include "striping/layout.hpp"

namespace nadcast {

struct Title {
  TitleId id;
  std::string name;
  Record<wire::Title> record;
  Layout layout;

  static Result<std::shared_ptr<const Title>> from(wire::Title::Reader record) {
    return Layout::from(record.getLayout()).map([&](const Layout& checked) {
      return std::make_shared<const Title>(TitleId{record.getId()}, record.getName(),
                                           Record<wire::Title>(record), checked);
    });
  }
};

using TitleRef = std::shared_ptr<const Title>;

inline Error name_in_use(const std::string& name) {
  return {Cause::CONFLICT, "the name \"" + name + "\" is already in use"};
}

inline Error title_removed() {
  return {Cause::NOT_FOUND, "the title has been removed"};
}

}  // namespace nadcast
