// Writes each family's examples to the directory that is given, one to a file.

#include <filesystem>
#include <fstream>
#include <iostream>
#include <string>

#include "codec/families/registry.h"

int main(int argc, char** argv) {
  if (argc != 2) {
    std::cerr << "usage: spec_seeds DIRECTORY\n";
    return 2;
  }
  for (const mendfs::codec::Family& family : mendfs::codec::families()) {
    for (std::size_t i = 0; i < family.examples.size(); ++i) {
      const auto path =
          std::filesystem::path(argv[1]) / (std::string(family.name) + std::to_string(i));
      if (!(std::ofstream(path) << family.examples[i] << std::flush)) {
        std::cerr << "cannot write " << path << '\n';
        return 1;
      }
    }
  }
  return 0;
}
