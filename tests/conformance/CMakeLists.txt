foreach(suite Valid Invalid Command Schema Coverage)
  add_test(NAME conformance.${suite} COMMAND Python3::Interpreter -B test_conformance.py ${suite}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(conformance.${suite} PROPERTIES TIMEOUT 1800
    ENVIRONMENT "MESO=$<TARGET_FILE:meso>")
endforeach()
