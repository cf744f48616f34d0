#include "codec/families/registry.h"

#include <array>

#include "codec/families/cyclic.h"
#include "codec/families/garcia_stichtenoth.h"
#include "codec/families/hermitian.h"
#include "codec/families/ledc.h"
#include "codec/families/lrc.h"
#include "codec/families/mirror.h"
#include "codec/families/pyramid.h"
#include "codec/families/reed_solomon.h"
#include "codec/families/repair_graph.h"
#include "codec/families/simplex.h"
#include "codec/families/tamo_barg.h"
#include "codec/families/two_sets.h"
#include "codec/families/xorbas.h"
#include "codec/families/zeh_yaakobi.h"

namespace mendfs::codec {

std::span<const Family> families() {
  static const std::array all{
      mirror_family(),
      reed_solomon_family(),
      lrc_family(),
      tamo_barg_family(),
      ledc_family(),
      simplex_family(),
      pyramid_family(),
      xorbas_family(),
      two_sets_family(),
      cyclic_family(),
      zeh_yaakobi_family(),
      hermitian_family(),
      garcia_stichtenoth_family(),
      repair_graph_family(),
  };
  return all;
}

}  // namespace mendfs::codec
