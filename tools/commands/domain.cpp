#include <algorithm>
#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "fs/admin/domains.h"
#include "tools/cli/client.h"
#include "tools/cli/report_text.h"
#include "tools/cli/terminal.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {
namespace {

int change_domains(const Keyed& arguments, const std::string& volume, Json request) {
  request["command"] = "domain";
  const Json result = ask(volume_named(volume), request, opening_with(arguments));
  print_warnings(result);
  const Json& status = result.at("status");
  std::ranges::for_each(domain_lines(status), say);
  if (status.at("domains").empty()) say("No disk is in a domain.");
  const auto has_shards = [](const Json& disk) { return disk.at("shards") > 0; };
  if (std::ranges::any_of(status.at("disks"), has_shards)) {
    say("Existing data stays where it is until: mendfs rebalance " +
        shell_quoted(status.at("volume").get<std::string>()));
  }
  return 0;
}

int put_in_domain(const Keyed& arguments, const std::string& volume, const std::string& name,
                  const std::vector<std::string>& disks) {
  std::string list;
  for (const std::string& disk : disks) list += fs::normal_path(disk).native() + '\0';
  return change_domains(arguments, volume, {{"name", to_hex(name)}, {"disks", to_hex(list)}});
}

}  // namespace

int run(const DomainSetArguments& arguments) {
  fs::expect_domain_name(arguments.name);
  return put_in_domain(arguments, arguments.volume, arguments.name, arguments.disks);
}

int run(const DomainClearArguments& arguments) {
  return put_in_domain(arguments, arguments.volume, "", arguments.disks);
}

int run(const DomainPolicyArguments& arguments) {
  if (arguments.policy != "spread" && arguments.policy != "local") {
    throw Error(EINVAL, "the policy is `spread` or `local`");
  }
  return change_domains(arguments, arguments.volume, {{"local", arguments.policy == "local"}});
}

}  // namespace mendfs::tools
