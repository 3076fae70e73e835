#include "struts/assembly.hpp"

#include <tbb/parallel_for.h>
#include <tbb/parallel_invoke.h>

#include "struts/sleeve.hpp"

namespace meso {
namespace {

using Range = tbb::blocked_range<std::uint32_t>;

Range rangeOf(std::size_t count) { return {0, static_cast<std::uint32_t>(count), 64}; }

}  // namespace

Assembly::Assembly(const Division& division, double leastHeight, const Context& context)
    : division_(division),
      graph_(division.graph()),
      leastHeight_(leastHeight),
      context_(context),
      firstVertex_{0},
      firstTriangle_{0} {
  for (std::uint32_t node = 0; node < graph_.nodes.size(); ++node) {
    const Joint* joint = division.jointAt(node);
    firstVertex_.push_back(firstVertex_.back() + (joint ? joint->points.size() : 0));
    firstTriangle_.push_back(firstTriangle_.back() + (joint ? joint->triangles.size() : 0));
  }
  for (std::uint32_t link = 0; link < graph_.links.size(); ++link) {
    std::size_t end = firstTriangle_.back();
    if (division.whole(link)) {
      end += division.ringAt(2 * link).size() + division.ringAt(2 * link + 1).size();
    }
    firstTriangle_.push_back(end);
  }
  tbb::parallel_invoke([&] { mesh_.vertices.resize(firstVertex_.back()); },
                       [&] { mesh_.triangles.resize(firstTriangle_.back()); });
  placeJoints();
  placeSleeves();
}

void Assembly::placeJoints() {
  tbb::parallel_for(rangeOf(graph_.nodes.size()), [&](const Range& range) {
    context_.throwIfCancelled();
    for (std::uint32_t node = range.begin(); node != range.end(); ++node) {
      const Joint* joint = division_.jointAt(node);
      if (!joint) continue;
      const auto first = static_cast<std::uint32_t>(firstVertex_[node]);
      Vec3* vertex = mesh_.vertices.data() + first;
      for (const Vec3& point : joint->points) *vertex++ = graph_.nodes[node].centre + point;
      Triangle* triangle = mesh_.triangles.data() + firstTriangle_[node];
      for (const auto& [a, b, c] : joint->triangles)
        *triangle++ = {first + a, first + b, first + c};
    }
  });
}

void Assembly::ringAt(LinkEnd end, std::vector<std::uint32_t>& ring) const {
  const auto first = static_cast<std::uint32_t>(firstVertex_[graph_.nodeAt(end)]);
  ring = division_.ringAt(end);
  for (std::uint32_t& vertex : ring) vertex += first;
}

void Assembly::placeSleeves() {
  std::vector<char> failed(graph_.links.size());
  tbb::parallel_for(rangeOf(graph_.links.size()), [&](const Range& range) {
    context_.throwIfCancelled();
    Sleeves sleeves(mesh_.vertices, leastHeight_);
    std::vector<std::uint32_t> near, far;
    for (std::uint32_t link = range.begin(); link != range.end(); ++link) {
      if (!division_.whole(link)) continue;
      ringAt(2 * link, near);
      ringAt(2 * link + 1, far);
      Triangle* triangles = mesh_.triangles.data() + firstTriangle_[graph_.nodes.size() + link];
      failed[link] = sleeves.join(graph_.strut(link).ends, {near, far}, triangles) ? 0 : 1;
    }
  });
  for (std::uint32_t link = 0; link < failed.size(); ++link) {
    if (failed[link] != 0) overgrown_.push_back(link);
  }
}

std::vector<std::uint32_t> Assembly::attach(Mesh rest) {
  const std::vector<Stub> stubs = division_.stubs();
  const std::vector<Opening> openings = openStubs(rest, stubs, context_);

  constexpr std::uint32_t unused = UINT32_MAX;
  std::vector<std::uint32_t> numbers(rest.vertices.size(), unused);
  for (Triangle& triangle : rest.triangles) {
    for (std::uint32_t& corner : triangle) {
      if (numbers[corner] == unused) {
        numbers[corner] = static_cast<std::uint32_t>(mesh_.vertices.size());
        mesh_.vertices.push_back(rest.vertices[corner]);
      }
      corner = numbers[corner];
    }
  }
  std::size_t seams = 0;
  for (std::size_t n = 0; n < stubs.size(); ++n) {
    seams += division_.ringAt(stubs[n].end).size() + openings[n].ring.size();
  }
  mesh_.triangles.reserve(mesh_.triangles.size() + rest.triangles.size() + seams);
  mesh_.triangles.insert(mesh_.triangles.end(), rest.triangles.begin(), rest.triangles.end());

  std::vector<std::uint32_t> misfits, near, far;
  Sleeves sleeves(mesh_.vertices, leastHeight_);
  for (std::size_t n = 0; n < stubs.size(); ++n) {
    ringAt(stubs[n].end, near);
    far = openings[n].ring;
    for (std::uint32_t& vertex : far) vertex = numbers[vertex];
    const std::size_t first = mesh_.triangles.size();
    mesh_.triangles.resize(first + near.size() + far.size());
    if (far.empty() || !sleeves.join({stubs[n].origin, openings[n].centre}, {near, far},
                                     mesh_.triangles.data() + first)) {
      misfits.push_back(graph_.nodeAt(stubs[n].end));
    }
  }
  return misfits;
}

}  // namespace meso
