# The script "build" sets the variables, and runs nfpm from the project's top.
name: cvsaudit
version: ${VERSION}
arch: ${ARCH}
section: admin
priority: optional
maintainer: ${MAINTAINER}
description: |-
  Audit access control on a CVS server
  Checks that the owners, groups, modes and ACLs of a CVS repository enforce the
  roles that were meant, and says how to mend what does not.
umask: 0o022
suggests: [acl]
contents:
  - { src: "${STAGE}/cvsaudit", dst: /usr/bin/cvsaudit, expand: true, file_info: { mode: 0755 } }
  - { src: "${STAGE}/man/*", dst: /usr/share/man/man8/, expand: true, file_info: { mode: 0644 } }
  - { src: "${STAGE}/completion.bash", dst: /usr/share/bash-completion/completions/cvsaudit, expand: true, file_info: { mode: 0644 } }
  - { src: "${STAGE}/completion.fish", dst: /usr/share/fish/vendor_completions.d/cvsaudit.fish, expand: true, file_info: { mode: 0644 } }
  - { src: "${STAGE}/completion.zsh", dst: /usr/share/zsh/vendor-completions/_cvsaudit, expand: true, packager: deb, file_info: { mode: 0644 } }
  - { src: "${STAGE}/completion.zsh", dst: /usr/share/zsh/site-functions/_cvsaudit, expand: true, packager: rpm, file_info: { mode: 0644 } }
  - { src: cmd/cvsaudit/packaging/cvsaudit.service, dst: /usr/lib/systemd/system/cvsaudit.service, file_info: { mode: 0644 } }
  - { src: cmd/cvsaudit/packaging/cvsaudit.timer, dst: /usr/lib/systemd/system/cvsaudit.timer, file_info: { mode: 0644 } }
  - { src: cmd/cvsaudit/packaging/cvsaudit.default, dst: /etc/default/cvsaudit, type: config|noreplace, file_info: { mode: 0644 } }
  - { dst: /etc/cvsaudit, type: dir, file_info: { mode: 0755 } }
  - { dst: /var/lib/cvsaudit, type: dir, file_info: { mode: 0700 } }
  - { src: cmd/cvsaudit/packaging/cvsaudit.cron, dst: /usr/share/doc/cvsaudit/examples/cvsaudit.cron, file_info: { mode: 0644 } }
  - { src: cmd/cvsaudit/packaging/alerts.yml, dst: /usr/share/doc/cvsaudit/examples/alerts.yml, file_info: { mode: 0644 } }
  - { src: "${STAGE}/README.md", dst: /usr/share/doc/cvsaudit/README.md, expand: true, file_info: { mode: 0644 } }
  - { src: "${STAGE}/docs/*", dst: /usr/share/doc/cvsaudit/docs/, expand: true, file_info: { mode: 0644 } }
  - { src: "${STAGE}/third-party-notices", dst: /usr/share/doc/cvsaudit/third-party-notices, expand: true, file_info: { mode: 0644 } }
  - { src: cmd/cvsaudit/packaging/copyright, dst: /usr/share/doc/cvsaudit/copyright, file_info: { mode: 0644 } }
  - { src: "${STAGE}/changelog.gz", dst: /usr/share/doc/cvsaudit/changelog.gz, expand: true, packager: deb, file_info: { mode: 0644 } }
  - { src: cmd/cvsaudit/packaging/lintian-overrides, dst: /usr/share/lintian/overrides/cvsaudit, packager: deb, file_info: { mode: 0644 } }
