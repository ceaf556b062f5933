include(GNUInstallDirs)

# nadcast looks for the others beside itself.
install(TARGETS nadcast nadcast-capture nadcast-ingest nadcast-listen nadcast-multicast)
install(FILES systemd/nadcast@.service DESTINATION lib/systemd/system)
install(FILES systemd/sysusers.conf DESTINATION lib/sysusers.d RENAME nadcast.conf)
install(FILES ../README.md TYPE DOC)
install(DIRECTORY ../docs TYPE DOC)
install(FILES nadcast.json three-hosts.json compose.json two-clusters.json DESTINATION ${CMAKE_INSTALL_DOCDIR}/deploy)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The nadcast project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "video-on-demand cluster whose disks keep the schedule")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
  "Stores videos erasure-coded over network-attached disks, and plays them by HLS.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION video)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_SOURCE_DIR}/systemd/postinst)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
