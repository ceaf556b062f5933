// The forms in which commands declare themselves and their options to CLI11.
#pragma once

#include <CLI/CLI.hpp>

namespace nadcast {

inline CLI::App& add_command(CLI::App& parent, const char* name, const char* summary,
                             const char* details, std::function<void()> action) {
  return *parent.add_subcommand(name, summary)->footer(details)->callback(std::move(action));
}

// The help shows it as "flag PLACEHOLDER". A list takes one value each time that the flag is given.
template <class Value>
CLI::Option* add_value(CLI::App& command, const char* flag, const char* placeholder, Value& value,
                       const std::string& about) {
  return command.add_option(flag, value, about)->type_name(placeholder)->allow_extra_args(false);
}

// A check of a number that the help does not mention.
template <class Number>
CLI::Validator in_range(Number least, Number most) {
  return CLI::Range(least, most).description("");
}

}  // namespace nadcast
