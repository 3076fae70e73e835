target_sources(meso_core PRIVATE
  builder.cpp built_ins.cpp compile.cpp operations.cpp ranges.cpp syntax.cpp tape.cpp)
