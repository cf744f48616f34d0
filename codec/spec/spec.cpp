#include "codec/spec/spec.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "codec/families/registry.h"
#include "codec/spec/nearest.h"
#include "codec/spec/spec_text.h"

namespace mendfs::codec {
namespace {

constexpr std::string_view kSpacedDigits =
    "as typed, two of its digits have a space between them, so they could be one number or two";

const Family& family_named(const SpecReader& spec, std::string_view name) {
  const auto family = std::ranges::find(families(), name, &Family::name);
  if (family != families().end()) return *family;
  std::vector<std::string_view> names;
  for (const Family& known : families()) names.push_back(known.name);
  spec.refuse(fmt::format("it must start with a family ({})", fmt::join(names, ", ")));
}

struct AcceptedSpec {
  std::string spelling;
  std::function<Code()> build;
};

/// Throws SpecRefusal.
AcceptedSpec accept_spec(std::string_view spec) {
  SpecReader reader(spec);
  if (tidy_spec(spec).find(' ') != std::string::npos) reader.refuse_form(kSpacedDigits);
  const Family& family = family_named(reader, reader.word());
  if (!reader.at_end()) reader.expect(':');
  const Recipe recipe = family.read(reader);
  return {join_spec(family.name, recipe.arguments), recipe.build};
}

}  // namespace

Layout NamedCode::layout() const {
  return {spec, code.generator.rows(), code.generator.cells(), code.groups, code.distance};
}

NamedCode construct(std::string_view spec) {
  try {
    const AcceptedSpec accepted = accept_spec(spec);
    return {accepted.spelling, accepted.build()};
  } catch (const SpecRefusal& refusal) {
    throw SpecRefusal(refusal.quoted_spec, refusal.reason,
                      fmt::format("{}", fmt::join(nearest_specs(spec), " or ")));
  }
}

std::optional<std::string> canonical_spec(std::string_view spec) {
  try {
    return accept_spec(spec).spelling;
  } catch (const SpecRefusal&) {
    return std::nullopt;
  }
}

bool is_malformed_spec(std::string_view spec) {
  try {
    accept_spec(spec);
    return false;
  } catch (const MalformedSpec&) {
    return true;
  } catch (const SpecRefusal&) {
    return false;
  }
}

}  // namespace mendfs::codec
