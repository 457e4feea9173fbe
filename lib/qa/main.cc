// The entry point of the C library's tests.
#define BOOST_TEST_MODULE stbc
#include <boost/test/unit_test.hpp>
